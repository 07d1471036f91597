// An ordinary gallery script, which knows nothing about imgpipe.
const stage = document.querySelector('#stage');

for (const button of document.querySelectorAll('.choices button')) {
  button.addEventListener('click', () => {
    const chosen = button.querySelector('img');
    stage.src = chosen.src;
    stage.alt = chosen.alt;
  });
}
