// The socket's one binary message: a msgpack array of four numbers.

const ARRAY_OF_FOUR = 0x94;
const STATES = ["open", "frozen", "halted", "inactive"];
const NUMBERS = {
  0xca: ["getFloat32", 4],
  0xcb: ["getFloat64", 8],
  0xcc: ["getUint8", 1],
  0xcd: ["getUint16", 2],
  0xce: ["getUint32", 4],
  0xcf: ["getBigUint64", 8],
};

export function readPriceFrame(buffer) {
  const view = new DataView(buffer);
  let offset = 0;
  const next = () => {
    const tag = view.getUint8(offset++);
    if (tag < 0x80) return tag;
    if (!(tag in NUMBERS)) throw new TypeError(`A price frame holds the tag ${tag}.`);
    const [read, bytes] = NUMBERS[tag];
    offset += bytes;
    return Number(view[read](offset - bytes));
  };
  if (view.getUint8(offset++) !== ARRAY_OF_FOUR) throw new TypeError("This is no price frame.");
  return { idx: next(), price: next(), at: next(), state: STATES[next()] ?? "frozen" };
}
