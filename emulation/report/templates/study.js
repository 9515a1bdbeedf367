// A plot starts at a size that can be read, scrolling sideways if it must. Its button switches
// between that and the whole plot, or enlarges a plot that fits anyway.
const READABLE = 0.55, USUAL = 0.85, ENLARGED = 1.25; // screen pixels for each of the plot's

for (const figure of document.querySelectorAll("figure")) {
  const image = figure.querySelector("img"), button = figure.querySelector("button");
  let switched = false;
  const resize = () => {
    const room = image.parentElement.clientWidth;
    const natural = image.naturalWidth / Number(figure.dataset.sharpness);
    const fitted = Math.min(room, natural * USUAL), cramped = fitted < natural * READABLE;
    const large = cramped !== switched;
    const width = large ? natural * (cramped ? READABLE : ENLARGED) : fitted;
    Object.assign(image.style, { zoom: 1, maxWidth: "none", width: `${Math.floor(width)}px` });
    button.textContent = large ? "Show whole" : "Enlarge";
    button.hidden = false;
  };
  const toggle = () => {
    switched = !switched;
    resize();
  };
  button.addEventListener("click", toggle);
  image.addEventListener("click", toggle);
  addEventListener("load", resize);
  addEventListener("resize", resize);
  addEventListener("beforeprint", () => (image.style.maxWidth = "100%"));
  addEventListener("afterprint", resize);
}

for (const card of document.querySelectorAll("[data-bold]")) {
  const rows = card.querySelectorAll("tbody tr");
  for (const row of JSON.parse(card.dataset.bold)) rows[row].classList.add("main");
}
