import { DAY, MINUTE } from '../../base/clock.js';
import { quote } from '../../base/errors.js';
import type { Rate } from '../../base/rate-limit.js';

export interface WrittenRate extends Rate {
  /** As the manual or the operator wrote it. */
  written: string;
}

const HOUR = 60 * MINUTE;
const SECONDS = {
  s: 1,
  sec: 1,
  second: 1,
  min: MINUTE,
  minute: MINUTE,
  h: HOUR,
  hour: HOUR,
  d: DAY,
  day: DAY,
};
const UNIT = `(${Object.keys(SECONDS).join('|')})s?`;
const REFILLED = new RegExp(`^(?:(\\d{1,9})\\+)?(\\d{1,9}(?:\\.\\d{1,3})?)/${UNIT}$`);
const IN_A_PERIOD = new RegExp(`^(\\d{1,9})in(\\d{1,4})${UNIT}$`);

const minutes = (unit = ''): number => SECONDS[unit as keyof typeof SECONDS] / MINUTE;

function figures(text: string): [burst: number, perMinute: number] {
  if (text === 'off') return [Infinity, Infinity];
  const [, burst, refill, per] = REFILLED.exec(text) ?? [];
  if (refill) return [Number(burst ?? refill), Number(refill) / minutes(per)];
  const [, count, length, unit] = IN_A_PERIOD.exec(text) ?? [];
  return Number(length) > 0 ? [Number(count), Number(count) / Number(length) / minutes(unit)] : [0, 0];
}

/**
 * Reads "60 + 1/min" (60 at once, and one more each minute), "60/hour", "5 in 15 min" or "off".
 * `what` completes "Too many …".
 */
export function rate(what: string, written: string): WrittenRate {
  const [burst, perMinute] = figures(written.toLowerCase().replace(/(?<!\d)\s+|\s+(?![\s\d])/g, ''));
  if (burst >= 1 && perMinute > 0) return { what, burst, perMinute, written };
  throw new Error(`${quote(written)} is no rate: write 60 + 1/min, 5 in 15 min or off, with numbers above 0`);
}

/** The seconds in which a whole allowance comes back: the window of a rate that is counted in the store. */
export function periodOf({ burst, perMinute }: Rate): number {
  return burst === Infinity ? 0 : Math.max(1, Math.round((burst / perMinute) * MINUTE));
}
