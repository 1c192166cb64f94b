import { svg } from '../ui/dom.js';

const NOTES = 16;
const SPACING = 27;
const STEP = 6;
const NOTE = 10;

/** The start of a fingerprint as plainchant on four lines. An ornament: too short to compare keys by. */
export function staff(fingerprint: string): SVGElement {
  const width = NOTES * SPACING;
  const lines = [1, 3, 5, 7].map((step) => {
    const y = step * STEP + NOTE / 2;
    return svg('line', { x1: 0, x2: width, y1: y, y2: y });
  });
  const notes = fingerprint.split(':', NOTES).map((byte, index) => {
    const x = index * SPACING + (SPACING - NOTE) / 2;
    return svg('rect', { x, y: (parseInt(byte, 16) % 9) * STEP, width: NOTE, height: NOTE, rx: 1.5 });
  });
  const viewBox = `0 0 ${width} ${8 * STEP + NOTE}`;
  return svg('svg', { class: 'staff', viewBox, 'aria-hidden': 'true' }, lines, notes);
}
