import type { Site } from '../pipeline/part.js';
import { serialOf, type P2Handlers } from './wire.js';

export function stampRoutes({ home }: Site<'leaks' | 'stamps'>): P2Handlers {
  return {
    createStamp: async ({ caller, input }) => ({ json: await home.stamps.issue(caller, input.hash) }),
    getLeak: async ({ input }) => ({
      json: (await home.leaks.of(serialOf(input.serial))) ?? { sparesStamps: false },
    }),
  };
}
