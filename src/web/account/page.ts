import { gate } from '../login/gate.js';
import type { Child } from '../ui/dom.js';
import { resetPage } from '../login/getting-back.js';
import { place, tabs } from '../ui/tabs.js';
import { auditSection } from './audit.js';
import { applicationsSection } from './applications.js';
import { exportSection } from './export.js';
import { keysSection } from './keys.js';
import { movesSection } from './moves.js';
import { securitySection } from './security.js';
import { servicesSection } from './services.js';
import { sessionsSection } from './sessions.js';

const account = (): Child =>
  gate('Account', (member) =>
    tabs('Account', {
      sessions: { title: 'Sessions', show: () => sessionsSection(member) },
      keys: { title: 'Keys', show: () => keysSection(member) },
      audit: { title: 'Audit', show: () => auditSection(member) },
      security: { title: 'Security', show: () => securitySection(member) },
      applications: { title: 'Applications', show: () => applicationsSection(member) },
      services: { title: 'Services', show: () => servicesSection(member) },
      moves: { title: 'Moves', show: () => movesSection(member) },
      export: { title: 'Export or delete', show: () => exportSection(member) },
    }),
  );

export function show(): Child | Promise<Child> {
  // A reset link also works in a browser that is logged in, and in a tab that has this page open.
  const isReset = (): boolean => place().name === 'reset';
  const wasReset = isReset();
  addEventListener('hashchange', () => {
    if (wasReset || isReset()) location.reload();
  });
  return wasReset ? resetPage(place().parameters.get('secret') ?? '') : account();
}
