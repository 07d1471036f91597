const links = [...document.querySelectorAll('main a')];
const dialog = document.querySelector('dialog');
const large = dialog.querySelector('[sizes]');
let current = 0;

function show(index) {
  current = (index + links.length) % links.length;
  const link = links[current];
  Object.assign(large, { srcset: link.dataset.large, src: link.href, alt: link.querySelector('[alt]').alt });
  dialog.querySelector('p').textContent =
    `${link.closest('figure').querySelector('figcaption').firstChild.data}(${current + 1} of ${links.length})`;
}

for (const [index, link] of links.entries()) {
  link.addEventListener('click', (event) => {
    event.preventDefault();
    show(index);
    dialog.showModal();
  });
}

dialog.addEventListener('keydown', ({ key }) => {
  const next = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: links.length - 1 }[key];
  if (next !== undefined) show(next);
});
dialog.addEventListener('click', ({ target }) => {
  if (target === dialog || target.dataset.step === '0') dialog.close();
  else if (target.dataset.step) show(current + Number(target.dataset.step));
});
dialog.addEventListener('close', () => links[current].focus());
