// Packs `cantus-client`. Arguments go on to `npm pack`, whose last line is the name of the file.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

// npm runs a script in the project's root, but a relative path is meant from where it was typed.
const typedIn = process.env.npm_lifecycle_event === 'pack:client' ? process.env.INIT_CWD : undefined;
const start = typedIn ?? process.cwd();
process.chdir(path.join(import.meta.dirname, '..'));

/** @param {string[]} args @param {import('node:child_process').SpawnSyncOptions} options */
function npm(args, options) {
  const { status, error } = spawnSync('npm', args, options);
  if (status !== 0) throw error ?? new Error(`npm ${args[0]} failed.`);
}

/** @returns {string} the folder that is named after `--`, or before it, where npm takes it as a setting */
function destination() {
  const { values } = parseArgs({ options: { 'pack-destination': { type: 'string' } }, strict: false });
  const given = values['pack-destination'] ?? process.env.npm_config_pack_destination ?? '.';
  if (typeof given !== 'string' || given.startsWith('--'))
    throw new Error('--pack-destination needs a folder.');
  return path.resolve(start, given.replace(/^~(?=\/|$)/, homedir));
}

const folder = mkdtempSync(path.join(tmpdir(), 'cantus-client-'));
try {
  const target = destination();
  mkdirSync(target, { recursive: true });
  if (!['esbuild', 'typescript'].every((tool) => existsSync(`node_modules/${tool}`))) {
    console.error('Installing dependencies.');
    // The client needs nothing compiled. Only the file's name belongs on standard output.
    const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--no-dry-run'];
    npm(['ci', ...flags], { stdio: ['ignore', process.stderr, 'inherit'] });
  }
  await (await import('./client-package/build.mjs')).buildClientPackage(folder);
  npm(['pack', folder, ...process.argv.slice(2), `--pack-destination=${target}`], { stdio: 'inherit' });
} catch (error) {
  console.error(`pack:client: ${error.message}`);
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
