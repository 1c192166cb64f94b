import type { Schemas } from '../generated/types.js';
import { VERSION } from '../base/version.js';

export const GRID_VERSIONS: Schemas['GridVersions'] = {
  api: ['v0'],
  server: { name: 'Cantus', version: VERSION },
};
