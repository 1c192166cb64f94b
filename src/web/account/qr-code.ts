import { encode } from 'uqr';
import { svg } from '../ui/dom.js';

/** The standard asks for a quiet zone of four modules. */
const BORDER = 4;

export function qrCode(text: string, label: string): SVGElement {
  const { size, data } = encode(text, { ecc: 'M', border: BORDER });
  const squares = data.flatMap((line, y) => line.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : '')));
  return svg(
    'svg',
    { class: 'qr', viewBox: `0 0 ${size} ${size}`, role: 'img', 'aria-label': label },
    svg('path', { d: squares.join('') }),
  );
}
