import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Imports point down this list only; see docs/architecture.md.
const LAYERS = [
  ['cli', 'server', 'web'],
  ['report'],
  ['compare', 'asm', 'size', 'tune', 'advise', 'generate', 'claims', 'doctor'],
  ['behaviour', 'proof', 'speed', 'assembly', 'footprint', 'firmware', 'calls'],
  ['harness', 'engines', 'project', 'syntax'],
  ['toolchain', 'binary', 'source', 'system'],
];

const layerRules = LAYERS.slice(1).map((folders, index) => {
  const above = LAYERS.slice(0, index + 1).flat();
  const pattern = { regex: `^(\\.\\./)+(${above.join('|')})/`, message: 'Imports point down the layers only.' };
  return {
    files: folders.map((folder) => `src/${folder}/**/*.ts`),
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
});

export default typescript.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  ...layerRules,
);
