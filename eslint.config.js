import js from '@eslint/js';
import globals from 'globals';
import { readdirSync } from 'node:fs';
import ts from 'typescript-eslint';

/** The server's folders from the bottom up. Each may import those of the earlier rows, and none of its own row. */
const serverRows = [
  ['base'],
  ['pki'],
  ['tlog'],
  ['settings', 'store'],
  ['federation'],
  ['mail'],
  ['core'],
  ['http', 'installation'],
  ['rooms'],
  ['matrix', 'openid'],
  ['grid', 'operations'],
];

/** Each folder of src/ and the folders that it may import. Only server.ts and the command know them all. */
const layers = {
  ...Object.fromEntries(
    serverRows.flatMap((row, index) => row.map((name) => [name, serverRows.slice(0, index).flat()])),
  ),
  client: ['base', 'pki', 'tlog'],
  web: ['base', 'pki', 'tlog', 'client'],
};
const unruled = readdirSync(new URL('src', import.meta.url)).filter(
  (name) => !(name in layers) && !['cli', 'generated', 'server.ts'].includes(name),
);
if (unruled.length > 0) throw new Error(`Give src/${unruled[0]} its place among the layers.`);

const runsInBrowsers = ['pki', 'tlog', 'client', 'web'];

const layerRules = Object.entries(layers).map(([layer, allowed]) => {
  const barred = [...Object.keys(layers), 'cli'].filter((name) => name !== layer && !allowed.includes(name));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${barred.join('|')})/`,
      message: `${layer} may import only: ${allowed.join(', ')}`,
    },
  ];
  if (runsInBrowsers.includes(layer))
    patterns.push({ regex: '^node:', message: `${layer} runs in browsers` });
  if (layer === 'core') patterns.push({ regex: '^(express|kysely)$', message: 'core knows no HTTP or SQL' });
  if (layer === 'http')
    patterns.push({ regex: '/store/', allowTypeImports: true, message: 'routes ask core, not the store' });
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default ts.config(
  { ignores: ['dist', 'src/generated', '**/target', '**/.venv'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  layerRules,
  // The one file of pki/ that only the server loads.
  {
    files: ['src/pki/signing-key.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['../*'] }] },
  },
);
