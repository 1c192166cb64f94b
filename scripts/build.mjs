// Builds dist/. Types are checked by `npm run typecheck`, not here, which keeps a start quick.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { bundleCommand, bundlePages } from './bundle.mjs';

process.chdir(path.join(import.meta.dirname, '..'));

await import('./generate.mjs');
rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { stdio: 'inherit' });
await Promise.all([bundlePages(), bundleCommand()]);
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
