const box = document.getElementById("filter");
if (box) {
  const rows = [...document.querySelectorAll(".listing a")].map((row) => [row, row.textContent.toLowerCase()]);
  box.hidden = false;
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const [row, text] of rows) row.hidden = !words.every((word) => text.includes(word));
    for (const batch of document.querySelectorAll(".batch")) batch.hidden = !batch.querySelector("a:not([hidden])");
    const shown = rows.filter(([row]) => !row.hidden).length;
    document.getElementById("count").value = words.length ? `${shown} shown` : "";
  });
}
