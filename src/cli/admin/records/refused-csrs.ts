import type { Command } from 'commander';
import { isoTime } from '../../../base/clock.js';
import { asListing, noteMore, withHome, withSettings, type ListingOptions } from '../options.js';
import { printListing } from '../../output.js';

export function addRefusedCommand(cert: Command): void {
  asListing(
    withSettings(cert.command('refused').description('list the CSRs that were lately refused, and why')),
  )
    .option('--actor <name>', "only this actor's")
    .action((options: ListingOptions & { actor?: string }, command: Command) =>
      withHome(command, async (home) => {
        const refusals = await home.refusals.list(options);
        printListing(refusals, options.json, {
          TIME: (row) => isoTime(row.at),
          ACTOR: (row) => row.fid,
          CODE: (row) => row.code,
          REASON: (row) => row.reason,
        });
        noteMore(refusals, options);
      }),
    );
}
