import type { Clock } from '../base/clock.js';
import type { Logger } from '../base/log.js';
import type { LimiterFactory } from '../settings/rates/index.js';
import type { Settings } from '../settings/index.js';
import type { Store } from '../store/store.js';
import type { Vault } from '../base/vault.js';

/** What every part of the server is handed. */
export interface Context {
  settings: Settings;
  domain: string;
  store: Store;
  vault: Vault;
  clock: Clock;
  log: Logger;
  limiter: LimiterFactory;
}
