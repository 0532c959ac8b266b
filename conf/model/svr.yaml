# Support vector regression tuned by SCE-UA; see comparators.svr.
name: svr
