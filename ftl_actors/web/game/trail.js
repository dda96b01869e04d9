/** A price's path in bounded memory: when it is full, its points grow further apart. */
export class Trail {
  /** [time, price] pairs, oldest first. */
  points = [];
  /** Goes up with every change, so that a drawing knows when it is out of date. */
  version = 0;
  #limit;
  #stepMs = 250;

  constructor(limit, points = []) {
    this.#limit = limit;
    for (const [at, price] of points) this.add(at, price);
  }

  add(at, price) {
    this.#put([Math.max(at, this.points.at(-1)?.[0] ?? at), price]);
    while (this.points.length > this.#limit) {
      this.#stepMs *= 1.5;
      for (const point of this.points.splice(0)) this.#put(point);
    }
    this.version++;
  }

  // Each step keeps its latest point. The very first stays, as it is where the story starts.
  #put(point) {
    const step = ([at]) => Math.floor(at / this.#stepMs);
    if (this.points.length > 1 && step(this.points.at(-1)) === step(point)) this.points.pop();
    this.points.push(point);
  }
}
