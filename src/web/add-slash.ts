// Under a path such as /id, a proxy sends both /id and /id/ here as /. Only the browser can tell them apart,
// and only with the slash do the page's relative links hold.
if (document.currentScript instanceof HTMLScriptElement) {
  const base = new URL('..', document.currentScript.src).pathname;
  if (`${location.pathname}/` === base) {
    // Whatever is being loaded belongs to the site above.
    window.stop();
    location.replace(base + location.search + location.hash);
  }
}
