// The page is whole without this. It saves each picture being in the file twice.
for (const link of document.querySelectorAll('a[download$=".svg"]')) {
  const svg = new XMLSerializer().serializeToString(link.closest("figure").querySelector("svg"));
  link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  link.hidden = false;
}
for (const notice of document.querySelectorAll("[data-written]")) {
  notice.hidden = Date.now() / 1000 - notice.dataset.written < 300;
}
