import { isoTime } from '../base/clock.js';
import type { Schemas } from '../generated/types.js';
import { print, printable, printListing } from './output.js';

type OpenMove = Schemas['OpenMove'];

export function printMoves(moves: OpenMove[], json: boolean | undefined): void {
  printListing(moves, json, {
    KIND: ({ kind }) => kind,
    FROM: ({ from }) => from,
    TO: ({ to }) => to,
    'WAITS FOR': ({ waitsFor }) => waitsFor,
    EXPIRES: ({ expiresAt }) => (expiresAt === undefined ? undefined : isoTime(expiresAt)),
  });
}

export const describeMove = ({ kind, from, to }: OpenMove): string =>
  printable(`the ${kind} from ${from} to ${to}`);

export function printEnded(moves: OpenMove[]): void {
  if (moves.length === 0) print('There was nothing to end.');
  for (const move of moves) print(`Ended ${describeMove(move)}.`);
}
