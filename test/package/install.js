import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { childEnv, ROOT } from '../support/servers.js';

/** Runs a program as a user's shell would: without the variables and the PATH that `npm run` adds. */
export async function run(cwd, [program, ...args], env = {}, input = '') {
  const inherited = Object.entries(childEnv({})).filter(
    ([name]) => !/^(npm_(package|lifecycle|command|config_(local_)?prefix)|NODE_(ENV|PATH))/.test(name),
  );
  const PATH = process.env.PATH.split(path.delimiter).filter((folder) => !folder.includes('node_modules'));
  const options = { cwd, env: { ...Object.fromEntries(inherited), PATH: PATH.join(path.delimiter), ...env } };
  const running = promisify(execFile)(program, args, options);
  running.child.stdin.on('error', () => undefined).end(input);
  const { stdout } = await running.catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** A repository of what git sees in the checkout, uncommitted changes included, and of nothing that was built. */
export async function copyRepository(folder) {
  const listed = await run(ROOT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listed.split('\0').filter((name) => name && existsSync(path.join(ROOT, name)))) {
    cpSync(path.join(ROOT, file), path.join(folder, file));
  }
  const git = [
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    '-c',
    'commit.gpgsign=false',
  ];
  for (const args of [['init'], ['add', '.'], ['commit', '--no-verify', '-m', 'Test']])
    await run(folder, [...git, ...args]);
}

/** Packs in the copy, since packing rebuilds dist/ and other suites may be running from the checkout's. */
export async function pack(repository, destination) {
  const modules = path.join(repository, 'node_modules');
  symlinkSync(path.join(ROOT, 'node_modules'), modules);
  const printed = await run(repository, ['npm', 'pack', '--pack-destination', destination]);
  rmSync(modules);
  return path.join(destination, printed.trim().split('\n').at(-1));
}

/**
 * Offers the checkout's SQLite binary to better-sqlite3's own install script as a prebuilt one. The script
 * still runs, but need not download or compile. Gives the environment that makes it so.
 */
export async function offerSqliteBinary(folder) {
  const source = path.join(ROOT, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(readFileSync(path.join(source, 'package.json')));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await run(source, ['tar', '-czf', path.join(folder, name), 'build/Release/better_sqlite3.node']);
  // For a release that is newer than the checkout's, it compiles, with the headers that this Node has.
  const prefix = path.resolve(process.execPath, '../..');
  const headers = existsSync(path.join(prefix, 'include/node/node.h')) ? { npm_config_nodedir: prefix } : {};
  return {
    npm_config_better_sqlite3_local_prebuilds: folder,
    // No URL, so that it never downloads.
    npm_config_better_sqlite3_binary_host: 'nowhere',
    JOBS: 'max',
    ...headers,
  };
}

export async function installInto(project, specifier, env) {
  mkdirSync(project);
  const manifest = { private: true, type: 'module', allowScripts: { 'better-sqlite3': true } };
  writeFileSync(path.join(project, 'package.json'), JSON.stringify(manifest));
  const quick = {
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
    npm_config_prefer_offline: 'true',
  };
  await run(project, ['npm', 'install', specifier], { ...env, ...quick });
}
