// The relay as a process of its own, so that the load does not add to its delay. It prints the database's new URL.
import { startRelay } from '../../test/postgres/relay.js';

const [url, delayMs] = process.argv.slice(2);
console.log((await startRelay(url, { delayMs: Number(delayMs) })).url);
process.stdin.on('end', () => process.exit()).resume();
