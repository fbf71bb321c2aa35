// Unpacking what map_data.py packed, and building elements. Text is only ever set as text.
window.tloho ??= { views: [] };

tloho.unpack = async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value[0] && typeof value[0] === "object" ? Promise.all(value.map(unpack)) : value;
  if (!("packed" in value)) {
    const entries = Object.entries(value).map(async ([key, part]) => [key, await unpack(part)]);
    return Object.fromEntries(await Promise.all(entries));
  }
  const text = atob(value.packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const inflated = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  if (value.kind === "json") return new Response(inflated).json();
  const Kind = { i1: Int8Array, i2: Int16Array, i4: Int32Array, f8: Float64Array }[value.kind];
  const whole = new Kind(await new Response(inflated).arrayBuffer());
  if (value.scale === 1 && !value.running) return whole;
  const numbers = value.scale === 1 ? new Int32Array(whole.length) : new Float64Array(whole.length);
  for (let i = 0, sum = 0; i < whole.length; i++) {
    sum = value.running ? sum + whole[i] : whole[i];
    numbers[i] = sum / value.scale;
  }
  return numbers;
};

tloho.element = function (tag, attributes, ...children) {
  const element = ["svg", "g", "path", "rect", "line", "circle", "text", "title"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
};
