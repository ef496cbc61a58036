// Every page, and its place in the menu. A page is shown only if the server lists its path:
// see src/http/dashboard.ts, and `dashboardPages` in src/files/app.ts.
import type { ReactNode } from 'react';
import { t } from './l10n.js';
import { AddPage } from './pages/add/add.js';
import { FailuresPage } from './pages/failures.js';
import { FilesPage } from './pages/files/files.js';
import { JobPage } from './pages/job/job.js';
import { JobsPage } from './pages/jobs/jobs.js';
import { OverviewPage } from './pages/overview/overview.js';
import { SchedulesPage } from './pages/schedules/schedules.js';
import { SetupPage } from './pages/setup/setup.js';
import { AddMountPage } from './pages/storage/add-mount.js';
import { StoragePage } from './pages/storage/storage.js';
import { TrashPage } from './pages/trash/trash.js';
import { WorkersPage } from './pages/workers.js';
import type { PageRoute } from './shell/shell.js';

const inMenu = (
  path: string,
  icon: NonNullable<PageRoute['menu']>['icon'],
  title: string,
  page: ReactNode,
): PageRoute => ({
  path,
  menu: { icon, title },
  render: () => page,
});

export const routes = (): PageRoute[] => [
  inMenu('/', 'pulse', t('Overview'), <OverviewPage />),
  inMenu('/failures', 'warning', t('Failures'), <FailuresPage />),
  inMenu('/jobs', 'list', t('Jobs'), <JobsPage />),
  // wouter decodes the id, and the page puts it into the URLs of its requests.
  { path: '/jobs/:id', render: ({ id = '' }) => <JobPage id={encodeURIComponent(id)} /> },
  inMenu('/schedules', 'clock', t('Schedules'), <SchedulesPage />),
  inMenu('/workers', 'servers', t('Workers'), <WorkersPage />),
  inMenu('/storage', 'folder', t('Storage'), <StoragePage />),
  { path: '/storage/add', render: () => <AddMountPage /> },
  inMenu('/files', 'file', t('Files'), <FilesPage />),
  inMenu('/trash', 'trash', t('Trash'), <TrashPage />),
  // TRANSLATORS A noun: the page with the setup checks and the settings
  inMenu('/setup', 'sliders', t('Setup'), <SetupPage />),
  inMenu('/add', 'plus', t('Add a job'), <AddPage />),
];
