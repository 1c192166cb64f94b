import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { defineClient } from '../../src/cli/client/index.js';
import { candidatesFor } from '../../src/cli/completion/candidates.js';
import { cantus, childEnv, ROOT, tempDir } from '../support/servers.js';

const program = new Command('cantus');
defineClient(program.command('client'));
program.command('list').addOption(new Option('--status <status>').choices(['live', 'revoked']));

const after = (line) => candidatesFor(program, line.split(' '));
const wordsAfter = (line) => after(line).words.map(([word]) => word);

test('every command and option is offered', () => {
  const visit = (command, line) => {
    const names = command.commands.map((child) => child.name());
    expect(wordsAfter(line)).toEqual(expect.arrayContaining(names));
    const flags = command.options.map(({ long }) => long);
    expect(wordsAfter(`${line}-`)).toEqual(expect.arrayContaining([...flags, '--help']));
    for (const child of command.commands) visit(child, `${line}${child.name()} `);
  };
  visit(program, '');
});

test.each([
  ['client who', ['whoami']],
  ['help cl', ['client']],
  ['client services --js', ['--json']],
  ['client services --as add rem', ['remove']],
  ['client whoami --as ', []],
  ['client verify -- --', []],
  ['nothing ', []],
  ['list --status ', ['live', 'revoked']],
  ['list --status=r', ['--status=revoked']],
])('"%s" gives %j', (line, words) => expect(wordsAfter(line)).toEqual(words));

test.each([
  ['client sign ', true],
  ['client sign --as alice@example.org ', true],
  ['client verify --signature=', true],
  ['client sign one ', false],
  ['client verify --from ', false],
  ['client ', false],
])('whether a file may follow "%s" is %s', (line, files) => expect(after(line).files).toBe(files));

test('bash completes with the printed script', async () => {
  const bin = tempDir();
  symlinkSync(path.join(ROOT, 'dist/cli/main.js'), path.join(bin, 'cantus'));
  const script = `eval "$(cantus completion bash)"
    tab() { COMP_WORDS=(cantus "$@"); COMP_CWORD=$#; _cantus; echo "\${COMPREPLY[*]}"; }
    tab actor sus
    tab actor list --dom
    tab cert list --status = rev
    tab client services --as alice @ example.org rem`;
  const env = childEnv({ PATH: bin + path.delimiter + process.env.PATH });
  const { stdout } = await promisify(execFile)('bash', ['-c', script], { env });
  expect(stdout).toBe('suspend\n--domain\nrevoked\nremove\n');
});

test('an unknown shell is told which there are', async () => {
  const { code, stderr } = await cantus(['completion', 'csh']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('bash, zsh, fish')]);
});
