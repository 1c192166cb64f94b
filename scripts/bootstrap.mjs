// Installs and builds whatever is missing, so that `npm start` and `npm test` work on a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import path from 'node:path';

process.chdir(path.join(import.meta.dirname, '..'));

/** @param {string} file @returns {number} when the file, or anything in the folder, last changed */
function changedAt(file) {
  const stat = statSync(file, { throwIfNoEntry: false });
  if (!stat?.isDirectory()) return stat?.mtimeMs ?? 0;
  return Math.max(stat.mtimeMs, ...readdirSync(file).map((name) => changedAt(path.join(file, name))));
}

/** @param {string} command @param {string[]} args @param {NodeJS.ProcessEnv} env */
function run(command, args, env = process.env) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', env });
  if (status !== 0) process.exit(status ?? 1);
}

/** @returns {boolean} whether the native module is there and was built for this Node */
function sqliteLoads() {
  return spawnSync(process.execPath, ['-e', 'new (require("better-sqlite3"))(":memory:")']).status === 0;
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') || !sqliteLoads()) {
  console.error('Installing dependencies. Compiling SQLite can take a few minutes.');
  // Without a prebuilt binary, node-gyp would download the headers that this Node already has.
  const prefix = path.resolve(process.execPath, '../..');
  const headers = existsSync(path.join(prefix, 'include/node/node.h')) ? { npm_config_nodedir: prefix } : {};
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], { JOBS: 'max', ...headers, ...process.env });
}

const sources = ['src', 'schemas', 'scripts', 'openapi.yaml', 'package.json'];
if (changedAt('dist/.built') < Math.max(...sources.map(changedAt))) {
  run(process.execPath, ['scripts/build.mjs']);
}
