// The buttons under a chart, which save it as SVG or PNG by Plotly's own export, or its numbers as CSV.
const PNG_SCALE = 3;
const MIN_WIDTH = 1100; // pixels
const PADDING = 14;
const FONT = "Arial, Helvetica, sans-serif"; // a file cannot load the page's font, and its text would overflow
const STYLE = `font: inherit; font-size: 13px; color: inherit; background: none; cursor: pointer; padding: 1px 10px;
  border: 1px solid rgba(138, 145, 156, 0.45); border-radius: 6px;`;

function saveFile(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** On the page a chart is transparent. A file takes the page's background, on which its text can be read. */
async function renderChart(key, format) {
  const plot = document.querySelector(`.st-key-${key} .js-plotly-plot`);
  const background = getComputedStyle(document.querySelector("[data-testid=stApp]")).backgroundColor;
  const replaceFont = (name, value) => (name === "family" ? FONT : value);
  const { data, layout } = JSON.parse(JSON.stringify({ data: plot.data, layout: plot.layout }), replaceFont);
  const size = { width: Math.max(plot.clientWidth, MIN_WIDTH), height: plot.clientHeight + 2 * PADDING };
  const margin = Object.fromEntries(["l", "r", "t", "b"].map((side) => [side, layout.margin[side] + PADDING]));
  const figure = { data, layout: { ...layout, ...size, margin, paper_bgcolor: background } };
  const scale = format === "png" ? PNG_SCALE : 1;
  const image = await window.Plotly.toImage(figure, { ...size, format, scale, imageDataOnly: true });
  if (format === "svg") return new Blob([image], { type: "image/svg+xml" });
  return new Blob([Uint8Array.from(atob(image), (letter) => letter.charCodeAt(0))], { type: "image/png" });
}

export default function ({ data, parentElement }) {
  const row = document.createElement("div");
  row.className = "chart-downloads";
  row.style.cssText = "display: flex; gap: 6px; justify-content: flex-end;";
  for (const format of ["svg", "png", "csv"]) {
    const button = row.appendChild(document.createElement("button"));
    button.textContent = format.toUpperCase();
    button.title = `Download this chart as ${button.textContent}`;
    button.style.cssText = STYLE;
    button.onclick = async () => {
      const file = format === "csv" ? new Blob(["\ufeff", data.csv], { type: "text/csv" }) : await renderChart(data.key, format);
      saveFile(`${data.name}.${format}`, file);
    };
  }
  parentElement.querySelector(".chart-downloads")?.remove();
  parentElement.append(row);
}
