// Lists the text of a page, or of a saved chart, that is cut off or runs into other text.
() => {
  const SLACK = 0.75; // pixels
  const faults = [];

  const isWithin = (box, frame) =>
    box.left > frame.left - SLACK && box.right < frame.right + SLACK &&
    box.top > frame.top - SLACK && box.bottom < frame.bottom + SLACK;

  const meet = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > SLACK &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > SLACK;

  // A line's box has blank space above and below its letters, which the next line may share.
  const letters = ({left, right, top, bottom, width, height}, isOnItsSide) =>
    isOnItsSide
      ? {top, bottom, left: left + 0.15 * width, right: right - 0.15 * width}
      : {left, right, top: top + 0.15 * height, bottom: bottom - 0.15 * height};

  const check = (where, lines) => lines.forEach((line, k) => {
    if (!isWithin(line.box, line.frame)) faults.push(`${where}: "${line.text}" is clipped`);
    for (const other of lines.slice(0, k).filter(other => meet(line.box, other.box)))
      faults.push(`${where}: "${line.text}" overlaps "${other.text}"`);
  });

  for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect();
    if (!frame.width) continue;
    const lines = [...svg.querySelectorAll("tspan, text:not(:has(tspan))")]
      .filter(line => line.textContent && !line.closest("[opacity='0']"))
      .map(line => {
        const isOnItsSide = Math.abs(line.getCTM().a) < 0.01;
        const box = letters(line.getBoundingClientRect(), isOnItsSide);
        return {text: line.firstChild.textContent, box, frame};
      });
    const name = svg.closest("figure")?.dataset.chart ?? "chart";
    if (!lines.length) faults.push(`${name}: has no text`);
    check(name, lines);
  }

  if (document.body) {
    const lines = [], range = document.createRange();
    const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (nodes.nextNode()) {
      const node = nodes.currentNode, text = node.textContent.trim().slice(0, 40);
      if (!text || node.parentElement.closest("svg")) continue;
      // A table that is too wide for a screen scrolls, so its text is held to its cell alone.
      const scroller = node.parentElement.closest(".scroll");
      const scrolls = scroller && getComputedStyle(scroller).overflowX == "auto";
      const holder = scrolls ? node.parentElement.closest("td, th") : document.documentElement;
      range.selectNodeContents(node);
      for (const whole of range.getClientRects()) {
        const box = letters(whole), frame = holder.getBoundingClientRect();
        if (scrolls) box.right = Math.min(box.right, scroller.getBoundingClientRect().right);
        if (box.right > box.left) lines.push({text, box, frame});
      }
    }
    check("page", lines);
  }
  return faults;
}
