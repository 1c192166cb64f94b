import { h, type Child } from '../ui/dom.js';
import { copyButton, download } from '../ui/files.js';
import { button, code, muted, row } from '../ui/parts.js';

export function codeList(fid: string, codes: string[]): Child {
  const text = `Recovery codes of ${fid}. Each works once.\n\n${codes.join('\n')}\n`;
  return [
    muted(
      'If you lose your phone, each of these recovery codes works once in place of its code. Keep them apart from your devices: they are not shown again.',
    ),
    h(
      'ul',
      { class: 'codes', 'aria-label': 'Recovery codes' },
      codes.map((one) => h('li', {}, code(one))),
    ),
    row(
      button('Download codes', () => download(`${fid}-recovery-codes.txt`, text)),
      copyButton('codes', text),
    ),
  ];
}
