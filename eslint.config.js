import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Each folder of src/ and the folders that it may import. Files at the top of src/ are open to all. */
const layers = {
  pki: [],
  store: ['pki'],
  federation: ['pki'],
  core: ['store', 'federation', 'pki'],
  adapters: ['store', 'federation', 'pki'],
  http: ['core', 'adapters', 'store', 'federation', 'pki'],
  matrix: ['http', 'core', 'adapters', 'store', 'federation', 'pki'],
  grid: ['matrix', 'http', 'core', 'adapters', 'store', 'federation', 'pki'],
  client: ['pki'],
  web: ['client', 'pki'],
};
const runsInBrowsers = ['pki', 'client', 'web'];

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
);
