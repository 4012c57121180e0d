"""The Django peers' models, as their manuals have them."""

import pghistory
from django.db import models
from simple_history.models import HistoricalRecords


class Company(models.Model):
    code = models.TextField(primary_key=True)
    name = models.TextField()
    sector = models.TextField()
    country = models.TextField()
    city = models.TextField()
    staff = models.IntegerField()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.code


class SimpleCompany(Company):
    history = HistoricalRecords(history_user_id_field=models.IntegerField(null=True))


@pghistory.track(context_field=None)
class TrackedCompany(Company):
    pass
