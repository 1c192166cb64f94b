import type { Clock } from '../base/clock.js';
import type { Logger } from '../base/log.js';
import type { Settings } from '../settings/index.js';

export interface MailContext {
  settings: Settings;
  domain: string;
  clock: Clock;
  log: Logger;
}
