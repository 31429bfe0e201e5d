"use strict";

const MORE_ROWS = 200;

const dataIn = (element) => JSON.parse(element.querySelector("script").textContent);
const inFull = (count) => count.toLocaleString("en");

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = dataIn(figure);
  plot.style.height = `${layout.height ?? 450}px`;
  await Plotly.newPlot(plot, data, layout, {
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
    toImageButtonOptions: { filename: figure.querySelector("h3").textContent, scale: 2 },
  });
  // A viewBox lets the style sheet scale the drawing to the paper.
  const makeScalable = () => {
    for (const svg of plot.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
  };
  makeScalable();
  plot.on("plotly_afterplot", makeScalable);
  new ResizeObserver(() => {
    const drawn = Number(plot.querySelector(".main-svg").getAttribute("width"));
    if (!matchMedia("print").matches && plot.clientWidth > 0 && Math.abs(plot.clientWidth - drawn) > 1) {
      Plotly.relayout(plot, { width: plot.clientWidth });
    }
  }).observe(plot);
}

function comparing(column, isText, sign) {
  if (isText) {
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    return (a, b) => sign * compare(a[column], b[column]);
  }
  const value = (row) => parseFloat(row[column].replaceAll(",", ""));
  return (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
}

// A long table keeps its rows as data and shows a few, so that the page stays quick.
function browse(box) {
  const [filter, more, status, body] = ["input", "button", "[role=status]", "tbody"].map((s) => box.querySelector(s));
  const headings = [...box.querySelectorAll("th")];
  const rows = dataIn(box);
  let most = body.rows.length;

  function show() {
    const sought = filter.value.trim().toLowerCase();
    const found = rows.filter((row) => row.some((cell) => cell.toLowerCase().includes(sought)));
    body.replaceChildren();
    for (const row of found.slice(0, most)) {
      const line = body.appendChild(document.createElement("tr"));
      row.forEach((text, at) => Object.assign(line.insertCell(), { textContent: text, className: headings[at].className }));
    }
    const which = sought ? `rows that hold “${filter.value.trim()}”` : "rows";
    status.textContent = `Showing ${inFull(body.rows.length)} of ${inFull(found.length)} ${which}.`;
    more.hidden = found.length <= most;
  }

  function sortBy(heading, column) {
    const descending = heading.ariaSort === "ascending";
    rows.sort(comparing(column, heading.className === "text", descending ? -1 : 1));
    headings.forEach((other) => (other.ariaSort = null));
    heading.ariaSort = descending ? "descending" : "ascending";
    show();
  }

  headings.forEach((heading, column) => {
    Object.assign(heading, { tabIndex: 0, title: "Sort by this column" });
    heading.addEventListener("click", () => sortBy(heading, column));
    heading.addEventListener("keydown", (event) => event.key === "Enter" && heading.click());
  });
  filter.addEventListener("input", show);
  more.addEventListener("click", () => {
    most += Math.max(MORE_ROWS, most);
    show();
  });
  filter.hidden = more.hidden = false;
}

// A button prints the part of the page that it stands in, and nothing else.
function offerToPrint(button) {
  button.addEventListener("click", () => {
    button.parentElement.classList.add("alone");
    print();
  });
  addEventListener("afterprint", () => button.parentElement.classList.remove("alone"));
  button.hidden = false;
}

// A list to act on unfolds when the contents lead to it, and for the printer.
function unfoldOnDemand(list) {
  const unfold = () => (list.open = true);
  document.querySelector(`nav a[href="#${list.id}"]`).addEventListener("click", unfold);
  addEventListener("beforeprint", unfold);
}

document.querySelectorAll("#brief > button, #lists details > button").forEach(offerToPrint);
document.querySelectorAll("#lists details").forEach(unfoldOnDemand);
for (const rows of document.querySelectorAll(".table > script")) {
  browse(rows.parentElement);
}
// A folded figure has no width to be drawn in, so a study's figures wait until it is opened.
for (const study of document.querySelectorAll(".study")) {
  study.addEventListener("toggle", () => study.querySelectorAll("figure").forEach(draw), { once: true });
}
Promise.all([...document.querySelectorAll(".chapter > figure")].map(draw)).then(() => (document.body.dataset.drawn = ""));
