// The organiser's colour, made darker or lighter until whatever is drawn in it or on it is readable.

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];

// Each shade, the way it is moved, and the WCAG contrast that it must have with the opposite. They
// leave 4.5 to 1 on the tinted and raised surfaces, and for the pale text on the pitch.
const SHADES = {
  "--game-on-light": { toward: BLACK, against: WHITE, contrast: 6.2 },
  "--game-on-dark": { toward: WHITE, against: BLACK, contrast: 9.2 },
  "--game-pitch": { toward: BLACK, against: WHITE, contrast: 9 },
};

/** `colour` is `#rrggbb`, or empty for the page's own. */
export function paint(colour) {
  const { style } = document.documentElement;
  for (const [name, rule] of Object.entries(SHADES)) {
    style.setProperty(name, colour && `rgb(${shade(colour, rule).join(" ")})`);
  }
}

function shade(colour, { toward, against, contrast }) {
  const chosen = colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  for (let share = 0; share < 1; share += 0.01) {
    const mixed = chosen.map((value, at) => Math.round(value + share * (toward[at] - value)));
    if (contrastOf(mixed, against) >= contrast) return mixed;
  }
  return toward;
}

function contrastOf(...colours) {
  const levels = colours.map((colour) => luminance(colour) + 0.05);
  return Math.max(...levels) / Math.min(...levels);
}

function luminance(colour) {
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const [red, green, blue] = colour.map((value) => linear(value / 255));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}
