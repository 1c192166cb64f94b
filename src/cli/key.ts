import type { Command } from 'commander';
import { isoTime } from '../base/clock.js';
import { OPERATOR } from '../core/administration/administrator.js';
import { rootView, type RootView } from '../core/administration/summaries.js';
import { asksFirst, confirm } from './confirm.js';
import { withHome, withSettings } from './options.js';
import { print, printJson, printListing, tell } from './output.js';

function printRoot(root: RootView, json: boolean | undefined): void {
  if (json) return printJson(root);
  print(`Serial:       ${root.serial}`);
  print(`SHA-256:      ${root.fingerprint}`);
  print(`Valid:        ${isoTime(root.notBefore)} to ${isoTime(root.notAfter)}`);
  print(`Profile:      ${root.profile}`);
  print(root.pem.trimEnd());
}

export function addKeyCommands(program: Command): void {
  const key = program.command('key').description("show or rotate the server's identity key");

  withSettings(key.command('show').description('show the root certificate'))
    .option('--all', 'list the past roots too')
    .option('--json', 'print JSON')
    .action(({ all, json }: { all?: boolean; json?: boolean }, command: Command) =>
      withHome(command, async ({ authority }) => {
        if (!all) return printRoot(rootView(await authority.rootAt()), json);
        printListing((await authority.allRoots()).map(rootView), json, {
          SERIAL: (root) => root.serial,
          FROM: (root) => isoTime(root.notBefore),
          UNTIL: (root) => isoTime(root.retiredAt ?? root.notAfter),
          STATUS: (root) => (root.compromisedAt ? 'compromised' : root.retiredAt ? 'retired' : 'current'),
          PROFILE: (root) => root.profile,
        });
      }),
    );

  asksFirst(withSettings(key.command('rotate').description('make a new key and root certificate')))
    .option('--compromised', 'the old key leaked: invalidate every certificate and end every session')
    .option('--json', 'print JSON')
    .action(({ compromised = false, json }: { compromised?: boolean; json?: boolean }, command: Command) =>
      withHome(command, async ({ administration }) => {
        await confirm(
          command,
          compromised
            ? 'This invalidates every root so far and every certificate under them, and ends every session, for good.'
            : 'This retires the present root for good. Sessions stay alive.',
        );
        printRoot(rootView(await administration.rotateKey(OPERATOR, compromised)), json);
        tell(
          compromised
            ? 'Every certificate is invalidated, and every actor must log in again.'
            : 'Sessions stay alive, and renew under this root.',
        );
      }),
    );
}
