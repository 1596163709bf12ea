"""The terms that a site may have, a module each. A site pays no time for one that it lacks."""
