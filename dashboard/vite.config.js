// Bundles the dashboard into the files that src/http/dashboard.ts serves.
export default {
  logLevel: 'warn',
  build: {
    outDir: '../dist/dashboard',
    emptyOutDir: true,
    // The content security policy allows no data: URI.
    assetsInlineLimit: 0,
    // The licences of the bundled libraries must be distributed with their code.
    license: { fileName: 'licenses.md' },
    // React Query marks its modules "use client", which matters only to server rendering.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
};
