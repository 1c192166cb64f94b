import { LRUCache } from 'lru-cache';
import type { Clock } from './clock.js';
import { rateLimited } from './errors.js';

export interface Rate {
  /** Completes "Too many …". */
  what: string;
  /** How many may come at once. */
  burst: number;
  /** How many more are allowed each minute. */
  perMinute: number;
}

/** Takes one from the allowance of `key`, or throws a `rateLimited` error. */
export type Limiter = (key: string) => void;

const MAX_KEYS = 50_000;

/** Token buckets in this process's memory. */
export function tokenBuckets({ what, burst, perMinute }: Rate, clock: Clock): Limiter {
  const perSecond = perMinute / 60;
  // Bounded by size rather than by `max`, which would allocate every slot at once.
  const buckets = new LRUCache<string, { left: number; at: number }>({
    maxSize: MAX_KEYS,
    sizeCalculation: () => 1,
  });
  return (key) => {
    const now = clock();
    let bucket = buckets.get(key);
    if (!bucket) buckets.set(key, (bucket = { left: burst, at: now }));
    bucket.left = Math.min(burst, bucket.left + Math.max(0, now - bucket.at) * perSecond);
    bucket.at = now;
    if (bucket.left < 1) throw rateLimited(`Too many ${what}.`, (1 - bucket.left) / perSecond);
    bucket.left -= 1;
  };
}
