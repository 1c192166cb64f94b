import type { Source, Target } from '../engines/copy/copy.js';
import { transparency } from '../migrations/010-transparency.js';
import { migrations } from '../migrations/index.js';

/** The first schema version that has a log. */
export const LOG_VERSION = migrations.indexOf(transparency) + 1;

/** Makes whoever first opens the restored data start a new log. Older data gets one from its upgrade. */
export async function markRestored(source: Source, target: Target, now: number): Promise<void> {
  if (Number(source.meta.get('schema_version')) >= LOG_VERSION)
    await target.insert({ name: 'log_restores', columns: ['restored_at'] }, [[now]]);
}
