import { printable, tell } from '../../output.js';

export function inviteToBrowser(link: string, code: string): void {
  tell(`Open this in a browser, on any device:\n\n  ${printable(link)}\n`);
  tell(`Check that the page shows the code ${printable(code)}. Waiting…`);
}
