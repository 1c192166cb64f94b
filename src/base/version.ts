import { createRequire } from 'node:module';

export const VERSION = (createRequire(import.meta.url)('cantus-server/package.json') as { version: string })
  .version;
