// A scene as SVG text.

const escaped = words =>
  words.replace(/[&<>"]/g, letter => `&#${letter.charCodeAt(0)};`).replace(/[\0-\x1f\ufffe\uffff]/g, " ");
const round = number => Math.round(number * 10) / 10;
const attributes = values =>
  Object.entries(values)
    .map(([name, value]) => (value ? ` ${name}="${value}"` : ""))
    .join("");
export function path(pieces) {
  let d = "";
  for (const piece of pieces)
    for (let n = 0; n < piece.length; n += 2) d += `${n ? " " : "M"}${round(piece[n])} ${round(piece[n + 1])}`;
  return d;
}

function element({
  pieces,
  fill,
  stroke,
  width,
  dash,
  opacity,
  text,
  note,
  x,
  y,
  size,
  anchor,
  bold,
  halo,
  angle,
  role,
}) {
  if (pieces) {
    const look = {
      fill: fill ?? "none",
      "fill-opacity": fill && opacity?.toFixed(3),
      stroke,
      "stroke-opacity": !fill && opacity,
    };
    return pieces.length
      ? `<path d="${path(pieces)}"${attributes({ ...look, "stroke-width": width && round(width), "stroke-dasharray": dash?.join(" ") })}/>`
      : "";
  }
  const rim = halo ? { stroke: "#ffffff", "stroke-width": 2.5, "stroke-opacity": 0.85, "paint-order": "stroke" } : {};
  const look = { class: role, fill, "font-size": size, "text-anchor": anchor, "font-weight": bold && "bold", ...rim };
  const turn = angle && `rotate(${round(angle)} ${round(x)} ${round(y)})`;
  return `<text x="${round(x)}" y="${round(y)}"${attributes({ ...look, transform: turn })}>${escaped(text)}${note ? `<tspan>${note}</tspan>` : ""}</text>`;
}

// An inner <svg> does the clipping, so that several diagrams on one page need no ids.
export function svg({ width, height, clip, plot, frame }, title) {
  const [x, y, across, down] = [clip[0], clip[1], clip[2] - clip[0], clip[3] - clip[1]].map(size =>
    Math.max(0, round(size)),
  );
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img"` +
    ` aria-label="${escaped(title)}" font-family="Arial, 'Liberation Sans', Helvetica, sans-serif" stroke-linejoin="round">\n` +
    `<rect width="${width}" height="${height}" fill="#ffffff"/>\n` +
    `<svg x="${x}" y="${y}" width="${across}" height="${down}" viewBox="${x} ${y} ${across} ${down}" overflow="hidden">\n` +
    `${plot.map(element).filter(Boolean).join("\n")}\n</svg>\n${frame.map(element).filter(Boolean).join("\n")}\n</svg>\n`
  );
}
