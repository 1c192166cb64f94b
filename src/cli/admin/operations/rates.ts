import type { Command } from 'commander';
import { defaultRates, type RateName } from '../../../settings/rates/index.js';
import { settingsOf, withSettings } from '../options.js';
import { printListing, tell } from '../../output.js';

export function addRatesCommand(program: Command): void {
  withSettings(program.command('rates').description('list the rate limits that the setting "rates" changes'))
    .option('--json', 'print JSON')
    .action(({ json }: { json?: boolean }, command: Command) => {
      const { rates, rateLimit } = settingsOf(command);
      const rows = Object.entries(rates).map(([name, { written, what }]) => {
        return { name, rate: written, default: defaultRates[name as RateName].written, what };
      });
      printListing(rows, json, {
        NAME: (row) => row.name,
        RATE: (row) => row.rate,
        DEFAULT: (row) => row.default,
        'TOO MANY': (row) => row.what,
      });
      if (!rateLimit) tell('CANTUS_RATE_LIMIT is off, so none of them applies.');
    });
}
