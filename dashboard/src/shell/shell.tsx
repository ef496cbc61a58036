// What surrounds every page: the menu, the user, and whether the data is live.
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { Route, Switch, type DefaultParams } from 'wouter';
import { outage } from '../api/request.js';
import type { Session } from '../api/types.js';
import { l, t } from '../l10n.js';
import { Callout } from '../parts/callout.js';
import { Icon, type IconName } from '../parts/icon.js';
import { focusHeading, Page } from '../parts/page.js';
import { useStore } from '../store.js';
import { AppLinks, useNavigation } from './app-links.js';
import { Confirmation } from './confirm.js';
import { Brand, SignOut } from './entrance.js';
import { Preferences } from './preferences.js';
import { Link, navigate, useAddress } from './router.js';

export interface PageRoute {
  /** A wouter pattern, such as `/jobs/:id`. */
  path: string;
  menu?: { icon: IconName; title: string };
  render: (params: DefaultParams) => ReactNode;
}

function CurrentPage({ routes }: { routes: PageRoute[] }) {
  return (
    <Switch>
      {routes.map(({ path, render }) => (
        <Route key={path} path={path}>
          {render}
        </Route>
      ))}
      <Route>
        <Page title={t('There is no such page')} />
      </Route>
    </Switch>
  );
}

export function Shell({ user, allRoutes }: { user: Session; allRoutes: PageRoute[] }) {
  // Nearly every server has all of them, so the first page does not wait for the answer.
  const served = useNavigation()?.dashboardPages;
  const routes = allRoutes.filter(({ path }) => served?.includes(path) ?? true);
  const { pathname, searchParams } = useAddress();
  const [menuOpen, setMenuOpen] = useState(false);
  const shownPath = useRef(pathname);
  useEffect(() => {
    if (shownPath.current !== pathname) focusHeading();
    shownPath.current = pathname;
  }, [pathname]);
  // Drop `?link=spent`: an expired sign-in link does not matter to somebody who is signed in.
  useEffect(() => {
    if (searchParams.has('link')) navigate(pathname, { replace: true });
  }, [pathname, searchParams]);

  return (
    <div className="shell">
      <header className="side">
        <a
          className="skip button primary"
          href="#content"
          onClick={(event) => {
            event.preventDefault();
            focusHeading();
          }}
        >
          {t('Skip to the content')}
        </a>
        <Link to="/" className="home">
          <Brand />
        </Link>
        <button
          className="menu-button"
          aria-expanded={menuOpen}
          aria-controls="menu"
          onClick={() => setMenuOpen(!menuOpen)}
        >
          <Icon name={menuOpen ? 'cross' : 'menu'} />
          {t('Menu')}
        </button>
        <div id="menu" className={menuOpen ? 'menu open' : 'menu'}>
          <nav aria-label={t('Pages')} onClick={() => setMenuOpen(false)}>
            {routes.map(
              ({ path, menu }) =>
                menu && (
                  <Link
                    key={path}
                    to={path}
                    aria-current={
                      pathname === path || pathname.startsWith(`${path}/`) ? 'page' : undefined
                    }
                  >
                    <Icon name={menu.icon} />
                    {menu.title}
                  </Link>
                ),
            )}
            <AppLinks />
          </nav>
          <Preferences />
          <div className="account">
            <span>
              <strong>{user.uid}</strong>
              <small>{t('Version {version}', { version: user.version })}</small>
            </span>
            <SignOut />
          </div>
        </div>
      </header>
      <main id="content">
        <Outage />
        {/* The key resets a page's state when only its parameters change, as from one job to another. */}
        <CurrentPage key={pathname} routes={routes} />
        <Confirmation />
      </main>
    </div>
  );
}

function Outage() {
  const current = useStore(outage);
  if (!current) return null;
  return (
    <div className="outage">
      <Callout
        tone="bad"
        role="alert"
        title={
          current.status === 503
            ? t('The server cannot reach its database.')
            : t('The server cannot be reached.')
        }
      >
        <p>
          {t('What you see is from before {time}. The page catches up by itself.', {
            time: l('time', new Date(current.since)),
          })}
        </p>
      </Callout>
    </div>
  );
}
