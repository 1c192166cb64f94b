import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { PASSWORD } from './population.js';
import { ROOT } from './processes.js';

/** Runs `cantus client`. Gives its output, and the peak of its own memory in MB, which it prints as it exits. */
export function runClient(folder, args) {
  const report = `process.on('exit', () => console.log(process.resourceUsage().maxRSS))`;
  const lines = execFileSync(
    process.execPath,
    ['--import', `data:text/javascript,${report}`, path.join(ROOT, 'dist/cli/main.js'), 'client', ...args],
    { env: { CANTUS_CLIENT_DIR: folder }, input: PASSWORD, stdio: 'pipe', encoding: 'utf8' },
  )
    .trim()
    .split('\n');
  return { peak: Math.round((Number(lines.pop()) * 1024) / 1e6), output: lines.join('\n') };
}
