import type { Command } from 'commander';
import { setFlagsFromString } from 'node:v8';
import { loadSettings } from '../../../settings/index.js';
import { withSettings } from '../options.js';
import { print } from '../../output.js';

export function addServeCommand(program: Command): void {
  withSettings(program.command('serve').description('run the server'), true).action(
    async (_options, command: Command) => {
      const settings = loadSettings({ env: process.env, flags: command.opts() });
      // Under load V8 would let the heap grow to four times what is alive before it collects.
      setFlagsFromString('--heap-growing-percent=50');
      // Listened for before the start, so that an early signal cannot cut it off halfway.
      const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
      const { startServer } = await import('../../../server.js');
      const server = await startServer(settings);
      if (settings.tlsCert) process.on('SIGHUP', () => server.reloadTls());

      print(`Cantus is serving ${settings.domain} at ${server.url}`);
      if (server.created) {
        const place = settings.databaseUrl ? 'PostgreSQL' : settings.dataDir;
        print(
          `Made the database and the root certificate in ${place}. Back up the master secret: nothing opens without it.`,
        );
        const open = server.home.accounts.registration === 'open';
        print(
          open
            ? `Next: register at ${server.publicUrl}, or as the README shows.`
            : 'Next: cantus actor create <name> --admin',
        );
      }
      await stopped;
      await server.close();
    },
  );
}
