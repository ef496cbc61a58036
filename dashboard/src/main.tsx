// Starts the dashboard.
import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { queryClient } from './api/live.js';
import { App } from './app.js';
import { applyPreferences } from './shell/preferences.js';
import { DashboardRouter } from './shell/router.js';
import './styles/theme.css';
import './styles/controls.css';
import './styles/shell.css';
import './styles/parts.css';
import './styles/table.css';
import './styles/charts.css';
import './styles/pages.css';

void applyPreferences().then(() => {
  const root = document.getElementById('root');
  if (root)
    createRoot(root).render(
      <QueryClientProvider client={queryClient}>
        <DashboardRouter>
          <App />
        </DashboardRouter>
      </QueryClientProvider>,
    );
});
