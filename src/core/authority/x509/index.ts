import { builtFile } from '../../../base/built-files.js';
import { SideThread } from '../../../base/side-thread.js';
import type { jobs } from './thread.js';

/** One for the process. It keeps nothing between jobs. */
export const x509Thread = new SideThread<typeof jobs>(builtFile('core/authority/x509/thread.js'));
