import { h } from './dom.js';
import { confirmDone, notify } from './notices.js';
import { button } from './parts.js';

/** Long enough for the browser to have started on the download. */
const KEEP_URL_MS = 60_000;

export function download(name: string, content: Blob | string): void {
  const href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}

export function copyButton(what: string, text: string): HTMLElement {
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      confirmDone(`Copied the ${what}.`);
    } catch {
      notify('warn', `This browser does not let the page copy. Select the ${what} and copy it yourself.`);
    }
  }
  return button(`Copy ${what}`, () => void copy());
}
