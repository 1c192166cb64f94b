import type { Command } from 'commander';
import path from 'node:path';
import { asksFirst, confirm } from '../../confirm.js';
import { settingsOf, withSettings } from '../options.js';
import { print, tell } from '../../output.js';
import { nameTarget } from '../target.js';

export function addSecretCommands(program: Command): void {
  const secret = program.command('secret').description('change the master secret');

  asksFirst(withSettings(secret.command('rotate').description('seal the data under a new master secret')))
    .option('--new-secret-file <file>', 'holds the new secret, and is made if it does not exist')
    .addHelpText('after', '\nStop the server first, on every node.')
    .action(async ({ newSecretFile }: { newSecretFile?: string }, command: Command) => {
      const settings = settingsOf(command);
      const { rotateSecret } = await import('../../../operations/secret-rotation.js');
      const { masterSecretFile } = await import('../../../installation/master-secret.js');
      const { values, kept } = await rotateSecret(settings, newSecretFile, (domain) => {
        nameTarget(settings, domain);
        return confirm(command, 'The present master secret will then open only older backups.');
      });
      const place = settings.masterSecret ? path.resolve(newSecretFile ?? '') : masterSecretFile(settings);
      print(`Sealed ${values} value(s) under the new master secret, which is in ${place}.`);
      if (settings.masterSecret)
        tell(
          'Next: give it to every node as CANTUS_MASTER_SECRET or CANTUS_MASTER_SECRET_FILE, and start them.',
        );
      tell(
        `Backups made until now need the old secret${kept ? `, which is now ${kept}` : ''}. Keep it as long as you keep them.`,
      );
      tell('Copy the new secret elsewhere, and make a new backup.');
      tell(
        'If the old secret leaked together with a backup, so did every key and TOTP secret in it. Begin with: cantus key rotate --compromised',
      );
    });
}
