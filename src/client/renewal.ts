import { DAY } from '../base/clock.js';
import type { Identity } from './types.js';

/** A session with less time left is renewed when it is used, or its user is told. */
export const RENEWAL_TIME = 14 * DAY;

export const renewalNeedsFactor = ({ totp, strictSecondFactor }: Identity): boolean =>
  totp || strictSecondFactor === true;
